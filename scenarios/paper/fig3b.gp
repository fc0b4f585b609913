name = 'fig3b'
set title 'Fig. 3b: variance after one second, f = sin'
load 'variance.gp'
