# The columns of data.features, which chooses this by itself.
name: table
