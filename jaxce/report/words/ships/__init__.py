"""What a plan means for the ships and the ports' stores."""
