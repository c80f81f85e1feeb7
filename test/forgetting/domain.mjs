import { defineAggregate, defineProjection, isForgotten, personal } from "contrail-es";
import { z } from "zod";

export const Details = z.object({ who: z.string(), email: z.string() });
export const FORGOTTEN = { $forgotten: true };

/** A club, whose state holds several persons' data. */
export const club = (Joined = personal(Details, { fields: ["email"], subject: ({ data }) => data.who }), more = {}) =>
  defineAggregate({
    name: "club",
    events: { Joined },
    commands: { join: Details },
    initial: () => ({}),
    evolve: { Joined: (state, { data }) => ({ ...state, [data.who]: data.email }) },
    decide: { join: (_state, data) => [{ type: "Joined", data }] },
    ...more,
  });
export const Club = club();

export const roster = (from = Club, more = {}) =>
  defineProjection({
    name: "roster",
    from: [from],
    key: (event) => event.aggregateId,
    initial: () => ({}),
    on: { Joined: (all, { data }) => ({ ...all, [data.who]: isForgotten(data.email) ? null : data.email }) },
    ...more,
  });

export const emailOf = (who) => `${who}@private.example`;
export const join = (app, who, id = "chess", options = {}) =>
  app.aggregate(Club).execute(id, "join", { who, email: emailOf(who) }, options);
