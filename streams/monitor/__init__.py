"""The stream seen from outside its agents: status, metrics, health and alert delivery."""
