import {$, ask, element, fill, pause, say, titled} from './dom.js'
import * as ladder from './ladder.js'
import * as phone from './phone.js'
import * as scope from './scope.js'

const period = 250
let shown = {}

function clock(seconds) {
  if (seconds < 60) return `${seconds.toFixed(1)} s`
  const two = n => String(Math.floor(n)).padStart(2, '0')
  const rest = `${two(seconds / 60 % 60)}:${two(seconds % 60)}`
  return seconds < 3600 ? rest : `${Math.floor(seconds / 3600)}:${rest}`
}

function meter(className, share) {
  const bar = element('i')
  bar.style.width = `${Math.round(100 * Math.min(1, Math.max(0, share)))}%`
  return element('span', `meter ${className}`, bar)
}

const layer = l => element('div', `layer ${l.health}`,
  element('b', '', l.name), element('span', 'state', l.state), l.detail && element('small', '', l.detail))

const cell = c => element('div', `cell ${c.serving ? 'up' : c.problem ? 'down' : 'idle'}`,
  element('b', '', `${c.rat} ${c.rat === 'GSM' ? 'CI' : 'PCI'} ${c.id}`, c.serving && element('span', 'tag', 'serving')),
  meter('', (c.level + 130) / 70), element('span', 'figure', `${c.level} dBm`),
  element('small', '', [...c.networks ?? [], c.networks && `${c.rat === 'GSM' ? 'LAC' : 'TAC'} ${c.area}`, `ARFCN ${c.arfcn}`].filter(Boolean).join(', ')),
  c.problem && element('small', 'problem', c.problem))

const session = s => element('div', `session ${s.addresses ? 'up' : 'idle'}`,
  element('b', '', s.name), element('span', 'figure', s.addresses?.join('\n') ?? 'down'), element('small', '', s.detail))

const barring = b => titled(element('div', `barring ${b.timer || !b.pass ? 'down' : b.pass < 100 ? 'busy' : 'up'}`,
  element('span', '', b.name.replace(/ \((.*)\)/, '\u2002$1')), meter('', b.pass / 100), element('span', 'figure', `${b.pass} %`),
  b.timer && element('small', 'problem', `barred by ${b.timer} for ${clock(b.left)}`)), b.why)

const timer = t => element('div', 'timer', element('b', '', t.name), element('small', '', t.purpose), element('span', 'figure', clock(t.left)))

function show(s) {
  shown = s
  document.title = `${s.service} · ${s.name} · ueemu`
  say('service', s.service)
  $('service').className = `pill ${s.health}`
  $('bars').dataset.lit = s.level ? [-120, -110, -100, -90].filter(least => s.level >= least).length : 0
  say('operator', s.operator)
  say('signal', s.level ? `${s.rat}, ${s.level} dBm` : '')
  say('identity', `${s.name} on ${s.radio}`)
  titled($('identity'), $('identity').textContent)
  say('power', s.on ? 'Switch off' : 'Switch on')
  $('fleet').hidden = s.count < 2
  say('count', `of ${s.count}`)
  if (document.activeElement !== $('which')) $('which').value = s.number
  warn(s.failure)

  fill('layers', s.layers, layer)
  fill('cells', s.cells?.sort((a, b) => b.serving - a.serving || b.level - a.level), cell, 'No cell is heard.')
  fill('sessions', s.sessions, session, 'None is defined.')
  fill('barring', s.barring, barring, 'There is no serving cell.')
  fill('timers', s.timers, timer, 'None runs.')
  phone.show(s.calls ?? [])
  if (s.scope) scope.start()
}

function warn(text) {
  $('alert').hidden = !text
  say('alert', text)
}

$('power').onclick = () => phone.act({do: shown.on ? 'off' : 'on'})
$('fleet').onsubmit = event => {
  event.preventDefault()
  location.hash = $('which').value.trim()
}

// The token has become a cookie, and need not stay in the address bar.
history.replaceState(null, '', location.pathname + location.hash)

for (let following; ; await pause(period)) {
  if (document.hidden) continue
  // After a gap the server may be another run, whose rungs count from 1 again.
  const which = location.hash, fresh = which !== following
  try {
    const s = await ask('state', {after: fresh ? 0 : ladder.last()})
    following = which
    show(s)
    ladder.add(s.rungs ?? [], fresh)
  } catch (error) {
    following = undefined
    warn(error instanceof TypeError ? 'ueemu does not answer. This is what it last showed; the page carries on when it is back.' : error.message)
  }
  document.body.classList.toggle('stale', following === undefined)
}
