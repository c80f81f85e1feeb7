/** Strings become text nodes. Nothing on this page is ever parsed as markup. */
export type Child = Node | string | false | undefined;

type Attributes = Readonly<Record<string, string | number>>;

function filled<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...present(children));
  return element;
}

function present(children: readonly Child[]): (Node | string)[] {
  return children.filter((child) => child !== false && child !== undefined);
}

/** An HTML element. A string in place of the attributes is its class. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const given = typeof attributes === "string" ? { class: attributes } : attributes;
  return filled(document.createElement(tag), given, children);
}

/** An SVG element. */
export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces what an element holds, and leaves the focus on the link or button that takes the focused one's place. */
export function setChildren(parent: Element, ...children: Child[]): void {
  const keyOf = (element: Element | null): string | null | undefined =>
    element?.getAttribute("data-key") ?? element?.getAttribute("href");
  const focused = parent.contains(document.activeElement) ? keyOf(document.activeElement) : undefined;
  parent.replaceChildren(...present(children));
  if (!focused) return;
  const replacement = [...parent.querySelectorAll<HTMLElement>("a, button")].find((one) => keyOf(one) === focused);
  replacement?.focus({ preventScroll: true });
}

/** Sets text only if it differs, so that a screen reader does not announce it again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}
