"""The outer bound, its zones and the linear program: values in, values out."""
