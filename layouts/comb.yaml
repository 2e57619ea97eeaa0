# Parallel fingers between two edge busbars, on a 7 mm cell at 460 suns.
# Materials after Pasquini (2012), chapter 5: a silicon concentrator cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell:
  size: [7 mm, 7 mm]              # x, y
  temperature: 300 K
  reference_temperature: 300 K    # at which the material values hold

junction:
  photocurrent: 32.8 mA/cm2       # per unshaded area, at one sun
  diodes:                         # any number; `j0_metal` gives one another J0 under the metal
    - {j0: 1.58e-12 A/cm2, n: 1}
  # shunt: 1e5 ohm cm2

emitter:
  sheet_resistance: 30 ohm/sq

base:
  resistivity: 0.02 ohm cm
  thickness: 400 um

metal:
  resistivity: 1.59e-6 ohm cm
  thickness: 5 um
  contact_resistivity: 5e-7 ohm cm2

pattern:
  type: comb
  fingers: 54                     # or give `pitch` or `coverage`
  finger_width: 10 um
  # optical_finger_width: 7 um    # the width of a finger's shadow
  busbar_width: 100 um
  busbars: 2                      # top and bottom; 1 is the top alone

pads:
  type: busbars                   # the metal that is held at the terminal voltage

light:
  suns: 460                       # the mean over the cell
  # profile: {type: gaussian, sigma: 1.5 mm, center: [0 mm, 0 mm]}

# external: {series_resistance: 1 mohm}    # leads and bond wires
# curve: {from: -0.5 V, to: 0.8 V}         # by default, from short to open circuit
