import {$, ask, element, fill, say} from './dom.js'

const number = $('number')
let talking = false

export async function act(action) {
  say('outcome', '')
  try {
    await ask('action', {}, {method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify(action)})
    return true
  } catch (error) {
    say('outcome', error.message)
    return false
  }
}

function button(className, label, what, call) {
  const b = element('button', className, label)
  b.onclick = () => act({do: what, call: call.id})
  b.dataset.call = call.id
  return b
}

function row(c) {
  const ringing = c.state === 'incoming' || c.state === 'waiting'
  return element('div', `call ${c.state === 'active' ? 'up' : 'busy'}`,
    element('bdi', '', c.party), element('small', '', [c.state, c.video && 'video', c.emergency && 'emergency'].filter(Boolean).join(', ')),
    element('div', 'buttons',
      ringing && button('go', 'Answer', 'answer', c),
      c.state === 'active' && button('', 'Hold', 'swap', c),
      c.state === 'held' && button('', 'Resume', 'swap', c),
      button('stop', ringing ? 'Decline' : 'Hang up', 'hang up', c)))
}

export function show(calls) {
  talking = calls.some(c => c.state === 'active')
  number.placeholder = talking ? 'The keys send tones' : 'Number or sip: URI'
  fill('calls', calls, row)
}

const letters = {2: 'ABC', 3: 'DEF', 4: 'GHI', 5: 'JKL', 6: 'MNO', 7: 'PQRS', 8: 'TUV', 9: 'WXYZ'}
for (const digit of '123456789*0#') {
  const key = element('button', '', digit, letters[digit] && element('small', '', letters[digit]))
  key.type = 'button'
  key.value = digit
  key.onclick = () => {
    if (talking && !number.value) act({do: 'tone', text: digit})
    else number.value += digit
  }
  $('keys').append(key)
}

$('erase').onclick = () => { number.value = number.value.slice(0, -1) }
$('dial').onsubmit = async event => {
  event.preventDefault()
  if (!number.value.trim()) number.focus()
  else if (await act({do: 'dial', text: number.value, video: event.submitter === $('video')})) number.value = ''
}
