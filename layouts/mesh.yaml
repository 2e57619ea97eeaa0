# Fingers along both x and y, on a 10 mm cell at 50 suns.
# Materials after Pasquini (2012), chapter 6: a silicon concentrator cell.
version: 1

cell:
  size: [10 mm, 10 mm]            # the width (x) and the height (y)
  temperature: 300 K
  reference_temperature: 300 K    # the temperature at which the material values apply

junction:
  photocurrent: 28 mA/cm2         # per unshaded area, at one sun
  diodes:
    - {j0: 1.585e-10 A/cm2, n: 1.163}

emitter:
  sheet_resistance: 30 ohm/sq

base:
  resistivity: 1.5 ohm cm
  thickness: 250 um

metal:
  resistivity: 4e-6 ohm cm
  thickness: 5 um
  contact_resistivity: 1e-6 ohm cm2

pattern:
  type: mesh
  pitch: 250 um                   # gives the same count along x and y; or give `fingers` or `coverage`
  finger_width: 5 um
  frame: 100 um                   # a bar along the whole outline

pads:
  type: edge-midpoints            # one pad at the middle of each side of the frame
  length: 100 um

light:
  suns: 50                        # the mean concentration over the cell
