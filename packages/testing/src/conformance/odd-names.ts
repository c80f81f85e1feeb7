/** Names that a storage is apt to refuse, to take for a pattern, or to confuse with one another. */
export const ODD_NAMES: readonly string[] = [
  ...["a", "A", "a ", "a.b", "a..b", ".", "a@b.c", "a:b", "a b", "a_b", "a-b", "a/b", "a\\b", "a%2Eb", "a=2Eb"],
  ...["*", ">", "a.*", "%", "_", "'", '"', "a\r\nb", "__proto__", "日本", "🙂", "\u00e9", "e\u0301"],
];
