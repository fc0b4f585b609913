# What all figures share. The caller sets name, and may set width and height in pixels.
if (!exists('width')) { width = 900; height = 600 }
set encoding utf8
set terminal pngcairo size width, height font 'sans,12'
set output name.'.png'
data = name.'.dat'

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
set linetype 1 linecolor '#0072b2' pointtype 6
set linetype 2 linecolor '#d55e00' pointtype 4
set linetype 3 linecolor '#009e73' pointtype 8
set grid linetype 1 linecolor '#e8e8e8'
set key Left reverse
