"""What a vehicle is made of, and the readers that turn files into a validated `Model`."""
