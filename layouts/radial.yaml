# Spokes and rings on a round GaAs concentrator cell of 17 mm, at 300 suns.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell:
  diameter: 17 mm

junction:
  photocurrent: 28 mA/cm2         # per unshaded area, at one sun
  diodes:
    - {j0: 1e-19 A/cm2, n: 1}
    - {j0: 2e-11 A/cm2, n: 2}
  band_gap: 1.42 eV

emitter: {sheet_resistance: 120 ohm/sq}
base: {resistivity: 0.003 ohm cm, thickness: 350 um}
metal: {resistivity: 2.2e-6 ohm cm, thickness: 8 um, contact_resistivity: 5e-6 ohm cm2}

pattern:
  type: radial
  fingers: 256                    # the number of spokes at the rim; it halves in steps towards the centre
  finger_width: 24 um
  finger_tip_width: 8 um          # leave it out for spokes of one width
  rings: 2
  ring_width: 8 um
  frame: 600 um

pads:
  type: busbars                   # the frame is the pad

light:
  suns: 300
