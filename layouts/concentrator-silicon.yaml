# A 4 mm silicon concentrator cell at 100 suns, from its wafer and its emitter's doping profile.
# The wafer, the profile and the grid are those of tables 4.1, 4.2 and 4.4 of Paternoster (2013).
# The photocurrent and the metal's resistivity are typical values. Every dimensioned value carries its unit.
version: 1

cell: {size: [4 mm, 4.2 mm]}      # 4 x 4 mm lie between the busbars

junction:                         # it needs no diodes, because the wafer and the emitter recombine
  photocurrent: 38 mA/cm2         # at one sun, before the emitter loses its part
  linearity: {type: base-field}   # the field in the base helps to collect at high concentration

emitter:
  profile:                        # phosphorus; it gives the sheet resistance, J0 and the contact resistivity
    type: erfc                    # or gaussian, uniform or file
    surface_doping: 1.6e19 cm-3
    depth: 0.7 um

base:
  doping_type: p
  resistivity: 0.5 ohm cm
  thickness: 280 um
  lifetime: 60 us

metal: {resistivity: 3.6e-6 ohm cm, thickness: 2 um}

pattern: {type: comb, fingers: 24, finger_width: 10 um, busbar_width: 100 um}
pads: {type: busbars}

light: {suns: 100}
