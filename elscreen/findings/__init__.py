"""What is worked out after the screen: effects, shapes and cautions. The report only draws it."""
