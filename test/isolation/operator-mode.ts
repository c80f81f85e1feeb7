import { nkeys } from "@nats-io/transport-node";

const UNLIMITED = { subs: -1, data: -1, payload: -1 };

function token(issuer, subject, claims) {
  const encode = (value) => Buffer.from(value).toString("base64url");
  const body = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats: { version: 2, ...claims } };
  const signed = [{ typ: "JWT", alg: "ed25519-nkey" }, body].map((part) => encode(JSON.stringify(part))).join(".");
  return `${signed}.${encode(issuer.sign(Buffer.from(signed)))}`;
}

/** The configuration of servers that trust an operator, whose one account has these limits, and a maker of its users. */
export function accountWith(limits) {
  const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
  const claims = { type: "account", limits: { ...UNLIMITED, conn: -1, ...limits } };
  const config = `operator: "${token(operator, operator, { type: "operator" })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${system.getPublicKey()}: "${token(operator, system, { type: "account" })}"
      ${account.getPublicKey()}: "${token(operator, account, claims)}"
    }`;
  const userWith = (permissions) => {
    const user = nkeys.createUser();
    return { jwt: token(account, user, { type: "user", ...UNLIMITED, ...permissions }), seed: user.getSeed() };
  };
  return { config, userWith };
}
