# A module of 108 half-cut TOPCon cells. Each of three diodes bridges two parallel strings of 18.
# The values and the prices are typical ones, and not those of a measured module.
# Shade a corner: gridsim run FILE --set "light.shadow={unit: mm, shapes: [{rectangle: [-900, 400, -750, 600]}]}"
version: 1

cell:
  wafer: M10                      # M6, M10, G12 or G12R
  cut: half                       # across the busbars; the left half is solved

junction:
  photocurrent: 41 mA/cm2         # per unshaded area, at one sun, behind the glass
  photocurrent_temperature_coefficient: 4.5e-4 /K  # the band gap falls as silicon warms
  diodes:                         # both surfaces together; the wafer's own recombination follows from `base`
    - {j0: 7 fA/cm2, j0_rear: 2 fA/cm2, j0_metal: 150 fA/cm2, j0_rear_metal: 40 fA/cm2, n: 1}
  shunt: 1e5 ohm cm2
  edges:
    - {sides: [cut], j0: 4 nA/cm, n: 2}

emitter: {sheet_resistance: 300 ohm/sq}  # boron
base: {doping_type: n, resistivity: 1 ohm cm, thickness: 130 um, lifetime: 5 ms}

metal:                            # the front's silver
  resistivity: 3 uohm cm
  thickness: 10 um
  contact_resistivity: 1.5 mohm cm2
  density: 8.5 g/cm3              # of the fired paste
  silver_content: 95 %
  busbars: {resistivity: 3.5 uohm cm}

pattern:
  type: h
  fingers: 84
  finger_width: 20 um
  optical_finger_width: 14 um     # a finger reflects some light into the cell
  finger_shape_factor: 0.7        # the cross-section, as a fraction of the width times the thickness
  busbars: 16
  busbar_width: 50 um
  busbar_contact: false           # this paste does not fire through the passivation
  edge_gap: 0.5 mm

pads:
  type: rows
  count: 6
  length: 0.8 mm
  width: 0.6 mm
  ribbon: {diameter: 0.26 mm, optical_width: 0.18 mm}
  connection: soldered            # as in a module; `probed` is as in a tester

rear:
  resistivity: 3 uohm cm
  thickness: 7 um
  contact_resistivity: 1 mohm cm2
  density: 8.5 g/cm3
  silver_content: 95 %
  skin_sheet_resistance: 60 ohm/sq  # the polysilicon alone
  pattern:
    type: h
    fingers: 84
    finger_width: 30 um
    finger_shape_factor: 0.7
    busbars: 16
    busbar_width: 50 um
    busbar_contact: false
    edge_gap: 0.5 mm
  pads:
    type: rows
    count: 6
    length: 0.8 mm
    width: 0.6 mm
    ribbon: {diameter: 0.26 mm, optical_width: 0.18 mm}

receiver:
  grid: {columns: 18, rows: 6, gap: 2 mm}  # numbered from 0, row by row from the top left
  wiring:
    series:
      - {bypass: true, parallel: [{series: [0-8, 18-26]}, {series: [9-17, 27-35]}]}
      - {bypass: true, parallel: [{series: [36-44, 54-62]}, {series: [45-53, 63-71]}]}
      - {bypass: true, parallel: [{series: [72-80, 90-98]}, {series: [81-89, 99-107]}]}
  link_resistance: 0.3 mohm       # in series with each cell
  bypass: {saturation_current: 5 uA, series_resistance: 5 mohm}

light: {suns: 1}

prices:                           # in any one currency
  silver: 1000 /kg
  ribbon_metal: 14 /kg
  cell: 0.13
  bypass_diode: 0.2
  receiver: 22                    # the glass, the frame and the rest of the module
