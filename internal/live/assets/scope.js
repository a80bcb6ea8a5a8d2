import {$, ask, pause, say} from './dom.js'

const modulations = {2: 'QPSK', 4: '16QAM', 6: '64QAM', 8: '256QAM'}
const colour = name => getComputedStyle(document.body).getPropertyValue(`--${name}`)
let started = false

// surface clears a canvas, and has it count in CSS pixels.
function surface(id) {
  const canvas = $(id), width = canvas.clientWidth, height = canvas.clientHeight
  canvas.width = width * devicePixelRatio
  canvas.height = height * devicePixelRatio
  const pen = canvas.getContext('2d')
  pen.scale(devicePixelRatio, devicePixelRatio)
  Object.assign(pen, {font: '11px system-ui, sans-serif', textAlign: 'center', textBaseline: 'middle', fillStyle: colour('faint'), strokeStyle: colour('line')})
  return {pen, width, height}
}

function line(pen, points) {
  pen.beginPath()
  for (const [x, y] of points) pen.lineTo(x, y)
  pen.stroke()
}

// The scale moves only when the signal leaves it, so that it does not jump from picture to picture.
let ceiling = -Infinity

function drawSpectrum(s) {
  const {pen, width, height} = surface('spectrum'), left = 34, bottom = height - 18, span = 80
  say('band', (s.cells ?? []).map(c => `PCI ${c.pci}: SINR ${c.sinr} dB, offset ${c.offset} Hz`).join('; '))
  if (!s.mean) return pen.fillText('No samples are coming.', width / 2, height / 2)
  const highest = Math.max(...s.peak) / 10
  if (highest > ceiling || highest < ceiling - 30) ceiling = 10 * Math.ceil(highest / 10 + 0.3)
  const y = dB => 6 + (bottom - 6) * Math.min(1, (ceiling - dB) / span)
  for (let dB = ceiling; dB >= ceiling - span; dB -= 20) {
    line(pen, [[left, y(dB)], [width, y(dB)]])
    pen.fillText(dB, left / 2 - 2, y(dB))
  }
  const low = (s.centre - s.rate / 2) / 1e6, megahertz = s.rate / 1e6
  const step = [0.5, 1, 2, 5, 10, 20, 50].find(n => n / megahertz * width > 64) ?? 100
  for (let f = step * Math.ceil(low / step); f < low + megahertz; f += step) {
    const x = left + (f - low) / megahertz * (width - left)
    line(pen, [[x, 6], [x, bottom]])
    if (x > left + 14 && x < width - 44) pen.fillText(f, x, height - 7)
  }
  pen.fillText('MHz', width - 13, height - 7)
  pen.fillText('dBFS', 14, height - 7)

  const curve = levels => levels.map((tenths, i) => [left + i / levels.length * (width - left), y(tenths / 10)])
  pen.strokeStyle = pen.fillStyle = colour('busy')
  line(pen, curve(s.peak))
  pen.fillText('peak', width - 58, 15)
  pen.strokeStyle = pen.fillStyle = colour('radio')
  pen.fillText('mean', width - 22, 15)
  line(pen, curve(s.mean))
  pen.lineTo(width, bottom)
  pen.lineTo(left, bottom)
  pen.globalAlpha = 0.2
  pen.fill()
}

// PDSCH comes only with traffic, so the last that came stays, and fades.
let kept

function drawConstellation(s) {
  if (s.points) kept = {...s, at: Date.now()}
  const {pen, width, height} = surface('constellation'), scale = Math.min(width, height) / 2 / 1.35
  if (!kept) return pen.fillText('None yet: send some traffic.', width / 2, height / 2)
  const unit = Math.sqrt(1.5 / (2 ** kept.bits - 1)), edge = 2 ** (kept.bits / 2)
  for (let n = 2 - edge; n < edge; n += 2) {
    const at = n * unit * scale, end = 1.3 * scale
    line(pen, [[width / 2 + at, height / 2 - end], [width / 2 + at, height / 2 + end]])
    line(pen, [[width / 2 - end, height / 2 + at], [width / 2 + end, height / 2 + at]])
  }
  const age = Math.floor((Date.now() - kept.at) / 1000), parts = kept.points.map(n => n / 1000)
  pen.fillStyle = colour('radio')
  pen.globalAlpha = age < 2 ? 0.7 : 0.3
  for (let i = 0; i < parts.length; i += 2) pen.fillRect(width / 2 + parts[i] * scale - 1.25, height / 2 - parts[i + 1] * scale - 1.25, 2.5, 2.5)

  const nearest = x => Math.min(2 * Math.floor(x / unit / 2) + 1, edge - 1) * unit
  const error = parts.reduce((sum, x) => sum + (Math.abs(x) - nearest(Math.abs(x))) ** 2, 0) / (parts.length / 2)
  say('modulation', `${modulations[kept.bits]}, ${age < 2 ? `EVM ${(100 * Math.sqrt(error)).toFixed(1)} %` : `${age} s ago`}`)
}

// The radio is watched only during a request, so a hidden page costs it nothing.
export async function start() {
  if (started) return
  started = true
  $('scope').hidden = false
  for (;;) {
    const s = !document.hidden && await ask('scope').catch(() => null)
    if (s) {
      drawSpectrum(s)
      drawConstellation(s)
    }
    await pause(s ? 20 : 500)
  }
}
