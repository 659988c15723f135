"""The compiled inner loops. They are compiled once for all models, and reach a model through a function pointer."""
