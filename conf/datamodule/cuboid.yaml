name: cuboid
