"""The one reader of tables. `reader.py` joins the other modules, which each settle one question."""
