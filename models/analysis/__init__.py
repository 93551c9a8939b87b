"""The 48-hour ozone analysis of NMC Office Note 132 (Nagatani, Laver and Miller, 1977)."""
