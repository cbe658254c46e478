"""The parts of `risk`: finding the ways in which a mission goes bad, and counting them."""
