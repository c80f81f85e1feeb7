/// <reference lib="esnext.disposable" preserve="true" />
export {
  type ActorContext,
  type ActorDefinition,
  type ActorHandlers,
  type ActorOptions,
  type ActorSpec,
  type Actors,
  defineActor,
  type MessageOf,
  type ReplyOf,
} from "@contrail-es/actor";
export {
  type ClusterMember,
  type ClusterNode,
  type ConnectClusterOptions,
  connectCluster,
  type Election,
  type JoinOptions,
  type Leader,
  type Leadership,
  type MembersChange,
  type StandaloneCluster,
} from "@contrail-es/cluster";
export {
  type CloseOptions,
  ContrailError,
  type ErrorCode,
  isContrailError,
  type Logger,
  type Schema,
  type WaitOptions,
} from "@contrail-es/runtime";
