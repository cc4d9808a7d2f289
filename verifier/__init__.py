"""Run, check and audit auctions with interdependent values in exact arithmetic."""
