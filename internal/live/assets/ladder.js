import {$, element} from './dom.js'

const most = 2000
const scroller = $('scroller'), rungs = $('rungs')
let number = 0, following = true

export const last = () => number

function row(r) {
  const at = new Date(r.time)
  const time = element('time', '', `${at.toTimeString().slice(0, 8)}.${String(at.getMilliseconds()).padStart(3, '0')}`)
  if (r.note) return element('div', `row note ${r.note}`, time, element('span', '', r.text))
  const message = element('details', r.peer, element('summary', 'row', time, element('span', `arrow ${r.uplink ? 'out' : 'in'}`, element('bdi', '', r.text))))
  message.firstChild.onclick = () => {
    if (message.children.length === 1) message.append(element('pre', '', r.fields))
    follow(false)
  }
  return message
}

function follow(on) {
  following = on
  $('latest').hidden = on
  if (on) scroller.scrollTop = scroller.scrollHeight
}

export function add(list, fresh) {
  if (fresh) {
    rungs.replaceChildren()
    number = 0
  }
  if (!list.length) return
  if (list[0].number > number + 1) {
    rungs.append(row({time: list[0].time, note: 'info', text: `${list[0].number - number - 1} earlier rows are no longer kept`}))
  }
  number = list.at(-1).number
  rungs.append(...list.map(row))
  while (rungs.children.length > most) rungs.firstChild.remove()
  follow(following || fresh)
}

// Only a move upwards stops the following: a change of size moves the end too.
let top = 0
scroller.onscroll = () => {
  const atEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 4
  if (atEnd || scroller.scrollTop < top) follow(atEnd)
  top = scroller.scrollTop
}
new ResizeObserver(() => follow(following)).observe(scroller)
$('latest').onclick = () => follow(true)
$('clear').onclick = () => {
  rungs.replaceChildren()
  follow(true)
}
$('filters').onchange = ({target}) => {
  rungs.classList.toggle(`without-${target.value}`, !target.checked)
  follow(following)
}
