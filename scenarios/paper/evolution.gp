# The layout of Figs. 2a and 2b.
load 'style.gp'
stats data index 'ml' using 2 name 'ml' nooutput
# A random start throws the first rates far beyond this range.
set yrange [floor(ml_min - 1.5):ceil(ml_max + 1.5)]
set xlabel 'Time (s)' offset 0, 0.5
set ylabel 'dθ_i/dt of each node (rad/s)'
set key below height 1
plot for [k = 1:3] data index 'nodes' using 1:($3 == k - 1 ? $2 : NaN) \
         with lines linetype k title 'Component '.k, \
     data index 'ml' with lines linecolor 'black' linewidth 2 dashtype 2 title 'ML estimate'
