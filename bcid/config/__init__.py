"""Subject files: YAML in, frozen typed values out."""
