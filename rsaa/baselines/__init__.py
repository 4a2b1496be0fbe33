"""The methods that Robust SAA is compared with."""
