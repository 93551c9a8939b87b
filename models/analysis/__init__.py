"""48-hour ozone maps: after Nagatani, Laver and Miller (1977), and by optimal interpolation."""
