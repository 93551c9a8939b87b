"""`sbuv archive`, which follows a deployment and keeps an output folder up to date."""
