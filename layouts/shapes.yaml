# A pattern drawn shape by shape, with one pad, on a 2 mm GaAs cell at 100 suns.
# The values are typical ones, not those of a measured cell.
version: 1

cell:
  size: [2 mm, 2 mm]              # x, y; the origin is the centre, and y is up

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
  type: shapes
  unit: mm                        # the unit of the coordinates below; every edge runs along x or y
  busbar_shapes:                  # these count as busbars in the loss budget
    - {rectangle: [-1, -0.1, -0.8, 0.1]}              # x0, y0, x1, y1
    - {line: [[-0.8, 0], [0.8, 0]], width: 0.03}
  shapes:                         # these count as fingers
    - {line: [[-0.9, 0.9], [-0.9, -0.9]], width: 0.008}
    - {line: [[-0.6, 0.9], [-0.6, -0.9]], width: 0.008}
    - {line: [[-0.3, 0.9], [-0.3, -0.9]], width: 0.008}
    - {line: [[0, 0.9], [0, -0.9]], width: 0.008}
    - {line: [[0.3, 0.9], [0.3, -0.9]], width: 0.008}
    - {line: [[0.6, 0.9], [0.6, -0.9]], width: 0.008}
    - {line: [[0.9, 0.9], [0.9, 0.15], [0.6, 0.15]], width: 0.008}
    - {line: [[0.9, -0.9], [0.9, -0.15], [0.6, -0.15]], width: 0.008}

pads:
  type: shapes                    # the metal within these shapes forms the pads
  unit: mm
  shapes:
    - {rectangle: [-1, -0.08, -0.84, 0.08]}

light:
  suns: 100
