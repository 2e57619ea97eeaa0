# Fingers crossed by three busbars, on a screen-printed 156 mm wafer at one sun.
# The values are typical ones, not those of a measured cell.
version: 1

cell:
  size: [156 mm, 156 mm]          # the width (x) and the height (y)
  temperature: 25 degC

junction:
  photocurrent: 39 mA/cm2         # per unshaded area, at one sun
  diodes:
    - {j0: 600 fA/cm2, j0_metal: 2000 fA/cm2, n: 1}
    - {j0: 5 nA/cm2, n: 2}
  shunt: 10 kohm cm2

emitter:
  sheet_resistance: 75 ohm/sq

base:
  resistivity: 1.5 ohm cm
  thickness: 180 um

metal:
  resistivity: 3.2 uohm cm
  thickness: 15 um
  contact_resistivity: 2 mohm cm2

pattern:
  type: h
  fingers: 75                     # or give `pitch` or `coverage`
  finger_width: 60 um
  optical_finger_width: 45 um     # rounded fingers reflect some light onto the cell
  busbars: 3
  busbar_width: 1.3 mm
  busbar_thickness: 10 um         # overrides metal.thickness for the busbars

pads:
  type: busbars                   # the busbars are probed or soldered along their whole length

light:
  suns: 1
