"""What each component and factor contributes to a risk: for a whole mission, and for the candidates in flight."""
