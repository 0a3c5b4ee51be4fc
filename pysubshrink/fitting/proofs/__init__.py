"""How a model stands among all subsets: certificates, runners-up and substitutes."""
