name = 'wander'
load 'style.gp'
set title 'Section 5.1.2: the same noise on the state and on the derivative'
set xlabel 'Time (s)'
set ylabel 'Mean square distance from the ML estimate'
set key top left
set yrange [0:*]
functions = 'linear tanh sin'
# Equation (24): a variance of 0.001 at each of 1000 steps a second, shared by 16 nodes.
plot for [k = 1:3] data index 'state-'.word(functions, k) every 2 \
         with points linetype k title 'State, '.word(functions, k), \
     x / 16 with lines linecolor 'black' dashtype 2 title 'Random walk (24)', \
     for [k = 1:3] data index 'derivative-'.word(functions, k) \
         with lines linetype k linewidth 2 title 'Derivative, '.word(functions, k)
