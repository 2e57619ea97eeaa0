# A 19 x 14 mm cell at 100 suns, soldered to a metal-core board with voids.
# Cell after Pasquini (2012), chapter 7. The pads' places, the board and the voids are assumed.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell:
  size: [19 mm, 14 mm]
  reference_temperature: 300 K    # the temperature at which the material values apply

junction:
  photocurrent: 30 mA/cm2
  diodes:
    - {j0: 1.58e-12 A/cm2, n: 1}

emitter: {sheet_resistance: 30 ohm/sq, temperature_coefficient: 5.376e-4 /K}
base: {resistivity: 1 ohm cm, thickness: 250 um, temperature_coefficient: 7.211e-3 /K}

metal:
  resistivity: 2.82e-6 ohm cm
  thickness: 5 um
  contact_resistivity: 1e-6 ohm cm2
  temperature_coefficient: 3.8e-3 /K

pattern: {type: comb, fingers: 105, finger_width: 10 um, busbar_width: 700 um}

pads: {type: edge-midpoints, length: 3 mm}

light:
  suns: 100
  one_sun: 63.75 mW/cm2           # 850 W/m2 through optics with an efficiency of 75 %

rear:                             # without this section the rear contact is ideal
  sheet_resistance: 1.3e-3 ohm/sq
  temperature_coefficient: 3.8e-3 /K

mount:
  sink_temperature: 45 degC       # the temperature of the last layer's underside
  # heat_transfer_coefficient: 2e4 W/m2/K    # with this, sink_temperature is that of the coolant
  # heat: 5.1 W/cm2               # a fixed load, in place of the absorbed light less the electric power
  layers:                         # from the top down; each layer is as large as the cell unless it has a `size`
    - {name: cell, thickness: 250 um, conductivity: 148 W/m/K}
    - name: solder
      thickness: 50 um
      conductivity: 33 W/m/K
      voids: {type: random, count: 12, fraction: 20 %, spread: 0.5, seed: 1}
      # voids: {type: array, count: [2, 2], fraction: 20 %}
      # voids: {type: file, file: xray.png}
    - {name: copper, thickness: 70 um, conductivity: 390 W/m/K}
    - {name: dielectric, thickness: 100 um, conductivity: 3 W/m/K}
    - {name: aluminium, thickness: 1.5 mm, conductivity: 200 W/m/K}

# defects:
#   - {type: break, position: [2 mm, 5 mm]}
#   - {type: shunt, position: [-3 mm, 1 mm], resistance: 20 ohm}
