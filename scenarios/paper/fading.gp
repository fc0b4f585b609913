name = 'fading'
width = 1200; height = 560
load 'style.gp'
# Remark 3 makes the lock time proportional to 1 / (K lambda2). The factor is the draws' mean.
stats data using ($3 * $4 * $1) name 'factor' nooutput
stats data using 4 name 'gain' nooutput
set xlabel 'λ_2 of the faded links (mean weight 1)'
set key top right

set multiplot layout 1, 2 title 'Remark 4: each mark is one draw of Rayleigh links'
set title 'Error of the worst node'
set ylabel 'Distance from the ML estimate (σ)'
set logscale y
set format y '10^{%T}'
set yrange [*:1]
plot data using 1:2 with points linetype 1 notitle
set title 'Lock time'
set ylabel 'Time (s)'
unset logscale y
set format y '%g'
set yrange [0:*]
plot data using 1:3 with points linetype 1 title 'Network', \
     factor_mean / (gain_mean * x) with lines linetype 2 linewidth 2 \
         title sprintf('%.1f / (K λ_2), fitted', factor_mean)
unset multiplot
