id: isac_radar_sink
label: QT GUI Radar Sink
category: '[ISAC]/Radar'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'none' if title else 'part' }
- id: max_velocity_mps
  label: Velocity Span (±m/s)
  dtype: raw
  default: None
  hide: ${ 'part' if max_velocity_mps is None else 'none' }
- id: history
  label: History (intervals)
  dtype: int
  default: '400'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {id: map, domain: message}

asserts:
- ${ max_velocity_mps is None or max_velocity_mps > 0 }
- ${ 2 <= history <= 4096 }

templates:
  imports: from gnuradio.isac import gui as isac_gui
  make: |-
    isac_gui.radar_sink(${title}, max_velocity_mps=${max_velocity_mps}, history=${history})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
  Shows a radar's port "map": the range-Doppler map with its detections, the range profile, the micro-Doppler spectrogram and the strongest targets. It drops pictures rather than slowing the flowgraph.

  Velocity Span: None widens the view until it holds the targets.
  History: how far back the spectrogram reaches.

  Drag to pan, turn the wheel to zoom, and double-click to return to the automatic view.

file_format: 1
