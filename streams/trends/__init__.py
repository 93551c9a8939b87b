"""What `sbuv trend` reads: series, the agencies' zonal means, and our own."""
