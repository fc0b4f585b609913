name = 'fig3a'
set title 'Fig. 3a: variance after one second, f = tanh'
load 'variance.gp'
