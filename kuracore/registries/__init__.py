"""The names of what can be added to Kurascope. They import nothing, so the schema can use them."""
