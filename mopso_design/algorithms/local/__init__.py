"""Sequential convex programming along a front, from a model's derivatives or from differences."""
