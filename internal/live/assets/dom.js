// Everything on the page is built here, from elements and text nodes. Nothing is ever parsed as markup.

export const $ = id => document.getElementById(id)

export function element(tag, className, ...children) {
  const e = document.createElement(tag)
  if (className) e.className = className
  e.append(...children.filter(child => child || child === 0))
  return e
}

export function titled(e, title) {
  if (title) e.title = title
  return e
}

// say and fill leave alone what has not changed, so that a selection or a press outlasts an update.
export function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text
}

export function fill(id, list, row, empty) {
  const parent = $(id), rows = (list ?? []).map(row)
  if (!rows.length && empty) rows.push(element('p', 'empty', empty))
  rows.forEach((fresh, i) => {
    const old = parent.children[i]
    if (!old) parent.append(fresh)
    else if (!old.isEqualNode(fresh)) old.replaceWith(fresh)
  })
  while (parent.children.length > rows.length) parent.lastChild.remove()
}

export const pause = ms => new Promise(resolve => setTimeout(resolve, ms))

// ask throws the server's own words when it refuses.
export async function ask(path, query, options) {
  const answer = await fetch(`live/${path}?${new URLSearchParams({ue: location.hash.slice(1), ...query})}`, options)
  if (!answer.ok) throw new Error((await answer.text()).trim())
  return answer.status === 204 ? null : answer.json()
}
