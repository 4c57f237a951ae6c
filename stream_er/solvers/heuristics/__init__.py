"""The methods that find a good partition and prove nothing."""
