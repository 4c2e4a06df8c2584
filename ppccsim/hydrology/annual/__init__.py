"""Annual series of low or high flows, from daily or monthly values."""
