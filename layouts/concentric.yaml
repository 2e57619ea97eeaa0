# Nested squares on a cross of busbars, on a 3 mm GaAs cell under a Gaussian spot.
# The values are typical ones, not those of a measured cell.
version: 1

cell:
  size: [3 mm, 3 mm]              # the width (x) and the height (y)
  temperature: 60 degC            # the material values hold at 25 degC

junction:
  photocurrent: 28 mA/cm2         # per unshaded area, at one sun
  band_gap: 1.42 eV               # sets the temperature dependence of J0
  diodes:
    - {j0: 1e-19 A/cm2, n: 1}
    - {j0: 2e-11 A/cm2, n: 2}

emitter:
  sheet_resistance: 200 ohm/sq

base:
  resistivity: 0.01 ohm cm
  thickness: 350 um

metal:
  resistivity: 2.2 uohm cm
  thickness: 4 um
  contact_resistivity: 1e-5 ohm cm2

pattern:
  type: concentric
  fingers: 12                     # the number of squares; or give `pitch` or `coverage`
  finger_width: 6 um
  busbar_width: 30 um             # the width of the arms of the cross
  frame: 50 um                    # a bar along the whole outline

pads:
  type: edge-midpoints            # the pads lie where the cross meets the frame
  length: 200 um

light:
  suns: 300                       # the mean concentration over the cell
  profile: {type: gaussian, sigma: 0.8 mm}
