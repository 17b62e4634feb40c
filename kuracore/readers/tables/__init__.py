"""Tables of numbers, in any of the formats that users have."""
