"""What a vehicle is made of: elements, formulas and laws, their consistency, and the rewrites for dependence."""
