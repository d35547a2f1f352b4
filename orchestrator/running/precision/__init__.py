"""Growing a sweep until its standard errors are small enough."""
