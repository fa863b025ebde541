name: rf
